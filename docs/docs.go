// Package docs embeds the part of the manual that the program serves.
package docs

import _ "embed" // for the file below

// OpenAPI describes the control API.
//
//go:embed openapi.yaml
var OpenAPI string
