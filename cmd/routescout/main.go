// Command routescout is the operator, the agent, the Linux switch and the offline tools.
package main

import (
	"fmt"
	"os"

	"github.com/routescout/routescout/internal/cli"
)

func main() {
	if err := cli.NewRoot().Execute(); err != nil {
		fmt.Fprintln(os.Stderr, "routescout:", err)
		os.Exit(1)
	}
}
