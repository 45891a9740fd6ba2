// Checks a dashboard on standard input against the types of Grafana's Foundation SDK: no unknown
// field, no missing one, and no value of the wrong type.
package main

import (
	"encoding/json"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/grafana/grafana-foundation-sdk/go/bargauge"
	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/heatmap"
	"github.com/grafana/grafana-foundation-sdk/go/prometheus"
	"github.com/grafana/grafana-foundation-sdk/go/stat"
	"github.com/grafana/grafana-foundation-sdk/go/timeseries"
)

func check(text []byte) error {
	// Only the kinds in use, since the whole SDK is slow to compile.
	runtime := cog.NewRuntime()
	runtime.RegisterPanelcfgVariant(bargauge.VariantConfig())
	runtime.RegisterPanelcfgVariant(heatmap.VariantConfig())
	runtime.RegisterPanelcfgVariant(stat.VariantConfig())
	runtime.RegisterPanelcfgVariant(timeseries.VariantConfig())
	runtime.RegisterDataqueryVariant(prometheus.VariantConfig())

	// On success the strict decoder returns an empty list of errors, and keeps no panels.
	if err := new(dashboard.Dashboard).UnmarshalJSONStrict(text); err != nil {
		if list, isList := err.(cog.BuildErrors); !isList || len(list) > 0 {
			return err
		}
	}
	var parsed dashboard.Dashboard
	if err := json.Unmarshal(text, &parsed); err != nil {
		return err
	}
	for _, each := range parsed.Panels {
		if each.Panel == nil {
			continue
		}
		if _, known := cog.ConfigForPanelcfgVariant(each.Panel.Type); !known {
			return fmt.Errorf("the panel type %q is not registered", each.Panel.Type)
		}
	}
	return parsed.Validate()
}

func main() {
	text, err := io.ReadAll(os.Stdin)
	if err == nil {
		err = check(text)
	}
	if err != nil {
		log.Fatal(err)
	}
}
