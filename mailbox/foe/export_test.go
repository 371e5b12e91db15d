package foe

const MaxFiles = maxFiles

func (p Packet) Append(b []byte) []byte { return p.appendTo(b) }
