package draft

import (
	"cmp"
	"slices"
	"strings"
)

// Suggest ends a message about a wrong name with the known ones that are nearest to it.
func Suggest(name string, known []string) string {
	const most = 6
	known = slices.Compact(slices.Sorted(slices.Values(known)))
	if len(known) == 0 {
		return ""
	}
	wanted, scores := pairs(name), map[string]int{}
	for _, candidate := range known {
		own := pairs(candidate)
		for pair := range own {
			if wanted[pair] {
				scores[candidate] += 2000
			}
		}
		scores[candidate] /= len(own) + len(wanted)
	}
	slices.SortStableFunc(known, func(a, b string) int { return cmp.Compare(scores[b], scores[a]) })
	return "; the nearest are " + strings.Join(known[:min(len(known), most)], ", ")
}

// pairs returns the neighbouring letters of a name, its ends included. Like names share most of them.
func pairs(name string) map[string]bool {
	name = " " + strings.ToLower(name[:min(len(name), 80)]) + " "
	set := map[string]bool{}
	for i := range len(name) - 1 {
		set[name[i:i+2]] = true
	}
	return set
}
