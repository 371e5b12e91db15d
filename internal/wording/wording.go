// Package wording builds the parts that messages share: amounts, and names to offer for a wrong one.
package wording

import "fmt"

// Counted returns "1 slave" or "2 slaves".
func Counted(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// Bits returns a length in bytes where it is a whole number of them, and else in bits.
func Bits(n int) string {
	if n%8 == 0 {
		return Counted(n/8, "byte")
	}
	return Counted(n, "bit")
}
