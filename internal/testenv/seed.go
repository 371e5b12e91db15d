package testenv

import (
	"flag"
	"testing"

	"pgregory.net/rapid"
)

// Property checks prop on the same random cases in every run. To try others, set RAPID_SEED or -rapid.seed.
func Property(t *testing.T, prop func(*rapid.T)) {
	t.Helper()
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		if err := seed.Set("1"); err != nil {
			t.Fatal(err)
		}
	}
	rapid.Check(t, prop)
}
