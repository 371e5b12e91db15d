package conformance

import "github.com/ecat-slave/ecat-slave/diag"

// Rules lists every rule by name: the slaves' and the monitor's.
func Rules() []*diag.Rule { return diag.Rules() }
