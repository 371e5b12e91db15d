// Package script is the model whose behaviour is a Starlark program, named in the device file.
//
// The program defines the hooks that it needs (on_start, on_cycle, on_state, on_check and on_write) and
// reaches the dictionary with get and set. It is compiled once for all slaves of a kind, and each slave
// runs its own instance. A script that fails, or runs past the limits on steps or memory, stops and takes
// its own slave out of OP; the rest of the segment goes on.
package script

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.starlark.net/resolve"
	"go.starlark.net/starlark"
	"go.starlark.net/syntax"

	"github.com/ecat-slave/ecat-slave/devices"
	"github.com/ecat-slave/ecat-slave/diag"
	"github.com/ecat-slave/ecat-slave/od"
)

const (
	defaultSteps = 100_000
	mostSteps    = 10_000_000
	maxSource    = 1 << 20
)

type settings struct {
	File string `yaml:"file"`
	// Steps is how many Starlark instructions one call of a hook may take.
	Steps  uint64             `yaml:"steps"`
	Seed   uint64             `yaml:"seed"`
	Params map[string]float64 `yaml:"params"`
}

// program is what identical slaves share.
type program struct {
	settings
	path   string
	code   *starlark.Program
	params *starlark.Dict
}

var dialect = syntax.FileOptions{While: true, TopLevelControl: true, GlobalReassign: true}

// Build is the model's [devices.Builder]. It compiles the script, checks the entries that it names, and
// runs its top level and on_start against a scratch dictionary.
func Build(params devices.Params, schema *od.Schema) (func() devices.Model, error) {
	p := &program{settings: settings{Steps: defaultSteps}}
	if err := params.Decode(&p.settings); err != nil {
		return nil, err
	}
	switch {
	case p.File == "":
		return nil, params.Errorf("", "the script model needs file, the name of a Starlark file")
	case p.Steps == 0 || p.Steps > mostSteps:
		return nil, params.Errorf("steps", "steps is %d, but must be from 1 to %d", p.Steps, mostSteps)
	}
	source, path, err := params.ReadFile(p.File)
	if err != nil {
		return nil, err
	}
	if len(source) > maxSource {
		return nil, fmt.Errorf("%s: the script is %d bytes long, but may be at most %d", path, len(source), maxSource)
	}
	p.path, p.params = path, starlark.NewDict(len(p.Params))
	for _, name := range slices.Sorted(maps.Keys(p.Params)) {
		if err := p.params.SetKey(starlark.String(name), starlark.Float(p.Params[name])); err != nil {
			return nil, err
		}
	}
	p.params.Freeze()
	scratch := od.New(schema)
	if err := p.compile(source, scratch); err != nil {
		return nil, p.locate(err)
	}
	if err := (&model{program: p}).boot(scratch, nobody{}); err != nil {
		return nil, err
	}
	return func() devices.Model { return &model{program: p} }, nil
}

func (p *program) compile(source []byte, dict *od.Dictionary) error {
	// The parser would take it for the end of the file, and drop the rest without a word.
	if before, _, found := bytes.Cut(source, []byte{0}); found {
		line := int32(1 + bytes.Count(before, []byte("\n")))
		return syntax.Error{Pos: syntax.MakePosition(&p.path, line, 1), Msg: "this line has a NUL character; remove it"}
	}
	file, err := dialect.Parse(p.path, source, 0)
	if err != nil {
		return err
	}
	if err := inspect(file, dict); err != nil {
		return err
	}
	meter(file)
	p.code, err = starlark.FileProgram(file, func(name string) bool { return shared.Has(name) || name == "state" || name == "params" })
	return err
}

// inspect finds the mistakes that would otherwise wait for their line to run.
func inspect(file *syntax.File, dict *od.Dictionary) (err error) {
	refuse := func(at syntax.Position, message string) {
		if err == nil {
			err = syntax.Error{Pos: at, Msg: message}
		}
	}
	depth := 0
	syntax.Walk(file, func(n syntax.Node) bool {
		if n == nil {
			depth--
			return true
		}
		if depth == maxNesting {
			at, _ := n.Span()
			refuse(at, fmt.Sprintf("this is nested more than %d deep", maxNesting))
			return false
		}
		depth++
		switch n := n.(type) {
		case *syntax.LoadStmt:
			refuse(n.Load, "load is not available; a script is one file")
		case *syntax.AssignStmt:
			if n.Op != syntax.EQ && grows(n.Op) && !plain(n.LHS) {
				refuse(n.OpPos, fmt.Sprintf("the left side of %v may not hold a call; put its result in a variable first", n.Op))
			}
		case *syntax.CallExpr:
			fn, ok := n.Fn.(*syntax.Ident)
			if !ok || len(n.Args) == 0 || fn.Name != "get" && fn.Name != "set" && fn.Name != "entry" {
				break
			}
			if name, ok := n.Args[0].(*syntax.Literal); ok && name.Token == syntax.STRING {
				if _, cause := dict.Find(name.Value.(string)); cause != nil {
					refuse(name.TokenPos, cause.Error())
				}
			}
		}
		return true
	})
	return err
}

// maxNesting keeps the compiler's recursion within bounds.
const maxNesting = 500

// locate returns err as file:line: cause.
func (p *program) locate(err error) error {
	var (
		parse syntax.Error
		names resolve.ErrorList
		run   *starlark.EvalError
	)
	switch {
	case errors.As(err, &parse):
		return p.at(parse.Pos, parse.Msg)
	case errors.As(err, &names):
		return p.at(names[0].Pos, names[0].Msg)
	case errors.As(err, &run):
		message := strings.TrimPrefix(run.Msg, "Starlark computation cancelled: ")
		for _, frame := range slices.Backward(run.CallStack) {
			if frame.Pos.Filename() == p.path {
				return p.at(frame.Pos, message)
			}
		}
	}
	return fmt.Errorf("%s: %w", p.path, err)
}

func (p *program) at(pos syntax.Position, message string) error {
	return fmt.Errorf("%s:%d: %s", p.path, pos.Line, message)
}

// nobody is the host of the trial run.
type nobody struct{ diag.Discard }

func (nobody) Emergency(uint16, [5]byte) {}
func (nobody) Fail(uint16, string)       {}
func (nobody) Recover()                  {}
func (nobody) Latch(int, bool)           {}
