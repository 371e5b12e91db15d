package mailbox

const MinSize = minSize

// ClearFaults disarms all faults.
func (h *Handler) ClearFaults() { h.faults = nil }
