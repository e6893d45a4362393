// Command chartgen writes the parts of the Helm charts that derive from config/. It runs at the
// root of the checkout.
package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "chartgen:", err)
		os.Exit(1)
	}
}

func run() error {
	crds, err := filepath.Glob("config/crd/bases/*.yaml")
	if err != nil {
		return err
	}
	roles, err := filepath.Glob("config/rbac/*role.yaml")
	if err != nil {
		return err
	}
	schema, err := valuesSchema()
	if err != nil {
		return err
	}
	return errors.Join(
		mirror("charts/routescout-crds/generated", crds...),
		mirror("charts/routescout/generated", append(roles, "config/monitoring/rules.yaml", "config/monitoring/dashboard.json")...),
		os.WriteFile("charts/routescout/values.schema.json", schema, 0o644),
	)
}

// mirror makes dir hold copies of these files and no others. A chart can't read outside itself.
func mirror(dir string, files ...string) error {
	if err := errors.Join(os.RemoveAll(dir), os.MkdirAll(dir, 0o755)); err != nil {
		return err
	}
	for _, file := range files {
		content, err := os.ReadFile(file)
		if err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(dir, filepath.Base(file)), content, 0o644); err != nil {
			return err
		}
	}
	return nil
}
