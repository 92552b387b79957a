package install

import (
	"encoding/json"
	"fmt"
	"regexp"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/labels"
	"sigs.k8s.io/yaml"

	"certwright.io/certwright/test/rig/clustertest"
	"certwright.io/certwright/test/rig/controlplane"
)

type rule struct{ Alert, Expr string }

func alertRules() []rule {
	GinkgoHelper()
	var file struct{ Groups []struct{ Rules []rule } }
	Expect(yaml.Unmarshal([]byte(read("config/prometheus/alerts.yaml")), &file)).To(Succeed())
	Expect(file.Groups).To(HaveLen(1))
	return file.Groups[0].Rules
}

func dashboardQueries() (queries []string) {
	GinkgoHelper()
	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	Expect(json.Unmarshal([]byte(read("config/prometheus/dashboard.json")), &dashboard)).To(Succeed())
	Expect(dashboard.Panels).NotTo(BeEmpty())
	for _, panel := range dashboard.Panels {
		Expect(panel.Targets).NotTo(BeEmpty())
		for _, target := range panel.Targets {
			queries = append(queries, strings.ReplaceAll(target.Expr, "$__rate_interval", "5m"))
		}
	}
	return queries
}

var (
	// notMetrics matches the parts of a query in which a word is something else:
	// matchers, ranges, lists of labels, functions, operators and numbers.
	notMetrics = regexp.MustCompile(`\{[^}]*\}|\[[^\]]*\]|(\w+ )?\b(by|on) \([^)]*\)|\w+\(|\b(and|or|unless|bool|[0-9.]+)\b`)
	word       = regexp.MustCompile(`\w+`)
)

var _ = Describe("Monitoring", func() {
	It("has alerts that fire when they should, and only then", func() {
		clustertest.Output(command("promtool", "check", "rules", "config/prometheus/alerts.yaml"))
		clustertest.Output(command("promtool", "test", "rules", "test/install/testdata/alerts.yaml"))
		for _, r := range alertRules() {
			Expect(read("test/install/testdata/alerts.yaml")).To(ContainSubstring("alertname: " + r.Alert))
			Expect(read("docs/monitoring.md")).To(ContainSubstring("`" + r.Alert + "`"))
		}
	})

	It("has a dashboard whose queries Prometheus can parse", func() {
		rules := "groups:\n- name: dashboard\n  rules:\n"
		for i, query := range dashboardQueries() {
			rules += fmt.Sprintf("  - {record: panel%d, expr: %q}\n", i, query)
		}
		clustertest.Output(command("promtool", "check", "rules", write("dashboard.yaml", rules)))
	})

	It("queries only metrics that the operator serves, and documents all of its own", func() {
		busyNamespace()
		served := leader.exposition()
		ours := ""
		queries := dashboardQueries()
		for _, r := range alertRules() {
			queries = append(queries, r.Expr)
		}
		for _, query := range queries {
			metrics := word.FindAllString(notMetrics.ReplaceAllString(query, " "), -1)
			Expect(metrics).NotTo(BeEmpty(), query)
			for _, metric := range metrics {
				Expect(strings.Contains(served, "\n"+metric+"{")).To(BeTrue(), "%s is not served, in %s", metric, query)
			}
		}

		for line := range strings.Lines(served) {
			if strings.Contains(line, "certwright_") {
				ours += line
			}
			if declared, ok := strings.CutPrefix(line, "# TYPE certwright_"); ok {
				Expect(read("docs/monitoring.md")).To(ContainSubstring("`certwright_" + strings.Fields(declared)[0] + "`"))
			}
		}
		lint := command("promtool", "check", "metrics")
		lint.Stdin = strings.NewReader(ours)
		clustertest.Output(lint)
	})

	It("gives the Prometheus Operator the same rules, and a Service to scrape", func() {
		byKind := map[string]*unstructured.Unstructured{}
		for _, object := range objectsIn(shared.kubectl("kustomize", "config/prometheus")) {
			byKind[object.GetKind()] = object
		}
		Expect(yaml.Marshal(byKind["PrometheusRule"].Object["spec"])).To(MatchYAML(read("config/prometheus/alerts.yaml")))

		monitor := byKind["ServiceMonitor"].Object
		selector, _, _ := unstructured.NestedStringMap(monitor, "spec", "selector", "matchLabels")
		endpoints, _, _ := unstructured.NestedSlice(monitor, "spec", "endpoints")
		ports := shared.kubectl("get", "services", "--namespace", controlplane.OperatorNamespace, "--selector", labels.FormatLabels(selector),
			"--output", "jsonpath={.items[*].spec.ports[*].name}")
		Expect(endpoints).To(HaveExactElements(HaveKeyWithValue("port", ports)))
	})
})
