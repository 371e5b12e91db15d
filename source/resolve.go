package source

import (
	"github.com/ecat-slave/ecat-slave/blueprint"
	"github.com/ecat-slave/ecat-slave/configs"
)

// resolver reads the sources of one segment.
type resolver struct {
	Options
	loader blueprint.Loader
}

func newResolver(o Options) *resolver {
	return &resolver{Options: o, loader: blueprint.Loader{Builtins: configs.FS()}}
}

func (r *resolver) open(name string) (*blueprint.Segment, error) { return r.loader.Open(name) }
