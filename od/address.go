package od

import (
	"fmt"
	"strconv"
	"strings"
)

// Address names an entry.
type Address struct {
	Index uint16
	Sub   uint8
}

// String returns the form 0x6000:1.
func (a Address) String() string { return fmt.Sprintf("0x%04X:%d", a.Index, a.Sub) }

// ParseAddress reads 0x6000:1, 0x6000:0x11, or 0x6040 for subindex 0.
func ParseAddress(text string) (Address, error) {
	indexText, subText, hasSub := strings.Cut(text, ":")
	index, err := ParseUint(indexText, 16)
	var sub uint64
	if err == nil && hasSub {
		sub, err = ParseUint(subText, 8)
	}
	if err != nil {
		return Address{}, fmt.Errorf("%q is not an address like 0x6000:1: %w", text, err)
	}
	return Address{uint16(index), uint8(sub)}, nil
}

// ParseUint reads a number of at most the given bits: decimal, where a leading zero does not mean octal,
// hexadecimal after 0x or #x, or binary after 0b.
func ParseUint(text string, bits int) (uint64, error) {
	digits, base := splitBase(strings.TrimPrefix(strings.TrimSpace(text), "+"))
	n, err := strconv.ParseUint(digits, base, 64)
	if err != nil || (bits < 64 && n>>bits != 0) {
		return 0, fmt.Errorf("%q is not a whole number from 0 to %d", text, ^uint64(0)>>(64-min(bits, 64)))
	}
	return n, nil
}

func splitBase(text string) (digits string, base int) {
	text = strings.ReplaceAll(strings.ToLower(text), "_", "")
	switch {
	case strings.HasPrefix(text, "0x"), strings.HasPrefix(text, "#x"):
		return text[2:], 16
	case strings.HasPrefix(text, "0b"):
		return text[2:], 2
	}
	return text, 10
}
