package cli

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ecat-slave/ecat-slave/blueprint"
	"github.com/ecat-slave/ecat-slave/blueprint/esi"
	"github.com/ecat-slave/ecat-slave/internal/wholefile"
)

var encoders = map[string]func(*blueprint.Segment) ([]byte, error){
	".yaml": encodeYAML,
	".yml":  encodeYAML,
	".bin":  encodeImage,
	".xml":  encodeESI,
}

func newConvert() *cobra.Command {
	var flags sourceFlags
	var out string
	cmd := &cobra.Command{
		Use:   "convert SOURCE -o OUT.{yaml,bin,xml}",
		Short: "Write a source as YAML, an EEPROM image or an ESI file",
		Long:  "Write a source as YAML to edit, as an EEPROM image, or as an ESI file. The ending of OUT decides.\n\n" + sourceHelp,
		Example: `  ecat-slave convert 'Beckhoff EL2xxx.xml#EL2004' -o el2004.yaml
  ecat-slave convert cia402 -o cia402.xml
  ecat-slave convert my-device.yaml -o my-device.bin`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			encode := encoders[strings.ToLower(filepath.Ext(out))]
			if encode == nil {
				return usagef("give -o a file that ends in .yaml, .bin or .xml")
			}
			if isSource(out, args[0]) {
				return fmt.Errorf("%s is the source; give -o another file", out)
			}
			bp, err := flags.load(args)
			if err != nil {
				return err
			}
			printWarnings(cmd.ErrOrStderr(), bp.Warnings)
			data, err := encode(bp)
			if err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			return replaceFile(out, data)
		},
	}
	cmd.Flags().StringVarP(&out, "output", "o", "", "write to `OUT`")
	flags.register(cmd)
	return cmd
}

// isSource reports whether a source, with or without a pick after #, names the file at path.
func isSource(path, source string) bool {
	target, err := os.Stat(path)
	if err != nil {
		return false
	}
	for end := len(source); end > 0; end = strings.LastIndexByte(source[:end], '#') {
		if info, err := os.Stat(source[:end]); err == nil {
			return os.SameFile(info, target)
		}
	}
	return false
}

// encodeYAML writes a device file, or a segment file if there is more to say than a device file can.
func encodeYAML(bp *blueprint.Segment) ([]byte, error) {
	s := &bp.Slaves[0]
	plain := s.Alias == 0 && s.Serial == 0 && s.DriftPPM == 0 && len(s.Values) == 0 && s.EoE == nil && s.Quirks == nil &&
		(s.ID == 0 || s.ID == s.Device.ID) && s.Profile == s.Device.Profile
	if len(bp.Slaves) > 1 || len(bp.Wires) > 0 || len(bp.Faults) > 0 || !plain {
		return blueprint.MarshalSegment(bp)
	}
	return blueprint.MarshalDevice(s.Device.Editable())
}

func encodeImage(bp *blueprint.Segment) ([]byte, error) {
	if len(bp.Slaves) != 1 {
		return nil, fmt.Errorf("an EEPROM image holds one slave, but there are %d; convert each device on its own", len(bp.Slaves))
	}
	return bp.Slaves[0].EEPROM(), nil
}

func encodeESI(bp *blueprint.Segment) ([]byte, error) {
	devices := make([]*blueprint.Device, len(bp.Slaves))
	for i := range bp.Slaves {
		devices[i] = bp.Slaves[i].Device
	}
	var xml bytes.Buffer
	err := esi.Write(&xml, devices...)
	return xml.Bytes(), err
}

// replaceFile leaves the old file at path, or the whole new one.
func replaceFile(path string, data []byte) error {
	err := wholefile.Write(path, data)
	if errors.Is(err, wholefile.ErrNotPlain) {
		return os.WriteFile(path, data, 0o666) // a pipe or a device is written to, not replaced
	}
	return err
}
