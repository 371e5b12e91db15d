package soe

func (h Header) Append(b []byte) []byte { return h.appendTo(b) }
