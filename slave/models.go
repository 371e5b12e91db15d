package slave

import "github.com/ecat-slave/ecat-slave/devices"

// builtIn holds the models that a device file can name.
var builtIn = map[string]devices.Builder{}
