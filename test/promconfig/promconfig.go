// Package promconfig lets Debian's Prometheus, which is built without Kubernetes discovery, run the
// scrape config of the manual. A file of targets stands in for that discovery.
package promconfig

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/yaml"
)

// Job is one of Prometheus's scrape_configs.
type Job map[string]json.RawMessage

// DocumentedJob returns the job in the checkout's docs/monitoring.md, with its targets taken from a file.
func DocumentedJob(repo, targetsFile string) (Job, error) {
	page, err := os.ReadFile(filepath.Join(repo, "docs", "monitoring.md"))
	if err != nil {
		return nil, err
	}
	_, block, _ := strings.Cut(string(page), "# prometheus.yml\n")
	block, _, _ = strings.Cut(block, "```")
	var config map[string][]Job
	if err := yaml.Unmarshal([]byte(block), &config); err != nil {
		return nil, err
	}
	if len(config["scrape_configs"]) != 1 {
		return nil, errors.New("docs/monitoring.md has no prometheus.yml with one job")
	}
	job := config["scrape_configs"][0]
	delete(job, "kubernetes_sd_configs")
	job["file_sd_configs"], err = json.Marshal([]map[string][]string{{"files": {targetsFile}}})
	return job, err
}

var notInLabelName = regexp.MustCompile(`\W`)

// Targets returns a file with what the role `pod` discovers for containers that declare no port.
func Targets(pods []corev1.Pod) ([]byte, error) {
	type group struct {
		Targets []string          `json:"targets"`
		Labels  map[string]string `json:"labels"`
	}
	const meta = "__meta_kubernetes_"
	var groups []group
	for _, pod := range pods {
		if pod.Status.PodIP == "" {
			continue
		}
		for _, container := range pod.Spec.Containers {
			labels := map[string]string{
				meta + "namespace": pod.Namespace, meta + "pod_name": pod.Name, meta + "pod_ip": pod.Status.PodIP,
				meta + "pod_phase": string(pod.Status.Phase), meta + "pod_container_name": container.Name,
			}
			for kind, values := range map[string]map[string]string{"pod_label_": pod.Labels, "pod_annotation_": pod.Annotations} {
				for name, value := range values {
					labels[meta+kind+notInLabelName.ReplaceAllString(name, "_")] = value
				}
			}
			groups = append(groups, group{[]string{pod.Status.PodIP}, labels})
		}
	}
	return json.Marshal(groups)
}
