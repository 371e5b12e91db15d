package cli

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/ecat-slave/ecat-slave/blueprint"
)

// partFlag picks one part of a line, from 1. The zero value is the whole line.
type partFlag struct{ k, n int }

func (p *partFlag) Set(text string) error {
	k, n, _ := strings.Cut(text, "/")
	var errK, errN error
	p.k, errK = strconv.Atoi(k)
	p.n, errN = strconv.Atoi(n)
	if errK != nil || errN != nil || p.k < 1 || p.k > p.n {
		return errors.New("write K/N with K from 1 to N, such as 2/3")
	}
	return nil
}

func (p *partFlag) String() string {
	if p.n == 0 {
		return ""
	}
	return fmt.Sprintf("%d/%d", p.k, p.n)
}

func (*partFlag) Type() string { return "part" }

func (p *partFlag) of(whole *blueprint.Segment) (*blueprint.Segment, error) {
	if p.n == 0 {
		return whole, nil
	}
	parts, err := whole.Split(p.n)
	if err != nil {
		return nil, err
	}
	return parts[p.k-1], nil
}
