package blueprint

import (
	"fmt"
	"strings"
)

// nearest returns the word that a user most likely meant, or "".
func nearest(word string, known []string) string {
	const longest = 64
	if word = fold(word); len(word) > longest {
		return ""
	}
	best, limit := "", len(word)/3+2
	for _, candidate := range known {
		folded := fold(candidate)
		d := distance(word, folded[:min(len(folded), 2*longest)])
		if len(word) >= 3 && len(folded) >= 3 && (strings.Contains(folded, word) || strings.Contains(word, folded)) {
			d = min(d, len(word)/3+1)
		}
		if d < limit && d < len(word) {
			best, limit = candidate, d
		}
	}
	return best
}

// suggest ends a message about a wrong word: with the nearest right one, or else with a short list of all.
func suggest(word string, known []string) string {
	if best := nearest(word, known); best != "" {
		return fmt.Sprintf("; did you mean %q?", best)
	}
	if len(known) == 0 || len(known) > 40 {
		return ""
	}
	return "; use one of " + strings.Join(known, ", ")
}

// distance counts the insertions, deletions, changes and swaps of neighbours that turn a into b.
func distance(a, b string) int {
	before, last, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range last {
		last[j] = j
	}
	for i := range len(a) {
		row[0] = i + 1
		for j := range len(b) {
			row[j+1] = min(last[j], last[j+1], row[j]) + 1
			if a[i] == b[j] {
				row[j+1] = min(row[j+1], last[j])
			} else if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], before[j-1]+1)
			}
		}
		before, last, row = last, row, before
	}
	return last[len(b)]
}
