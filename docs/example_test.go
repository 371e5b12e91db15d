package docs_test

import (
	"fmt"
	"log"

	"gopkg.in/yaml.v3"

	"github.com/ecat-slave/ecat-slave/docs"
)

func Example() {
	var api struct{ Paths map[string]yaml.Node }
	if err := yaml.Unmarshal([]byte(docs.OpenAPI), &api); err != nil {
		log.Fatal(err)
	}
	_, found := api.Paths["/metrics"]
	fmt.Println(found)
	// Output: true
}
