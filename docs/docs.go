// Package docs embeds the part of the manual that the program serves: [OpenAPI], from which a client of the
// control API can be generated.
package docs

import _ "embed" // for the file below

// OpenAPI describes the control API, in YAML.
//
//go:embed openapi.yaml
var OpenAPI string
