package coe

// Options returns the server's options, which may be changed between steps.
func (s *Server) Options() *Options { return &s.options }

func (e Emergency) Append(b []byte) []byte { return e.appendTo(b) }

func (i Info) Append(b []byte) []byte { return i.appendTo(b) }

var ParseEmergency = parseEmergency
