package lab

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/routescout/routescout/api/v1alpha1"
)

// Pod is a pod as a kubelet had it at one moment.
type Pod struct {
	*corev1.Pod
	Address netip.Addr
	// Token is the ServiceAccount's token that its containers have.
	Token string
	// PIDs has the containers that were running.
	PIDs map[string]int

	dir  string
	live *pod
}

// Pods returns the pods that have a container of that name, oldest first.
func (k *Kubelet) Pods(container string) []Pod {
	k.mu.Lock()
	defer k.mu.Unlock()
	var found []Pod
	for _, p := range k.pods {
		if !slices.ContainsFunc(p.object.Spec.Containers, func(c corev1.Container) bool { return c.Name == container }) {
			continue
		}
		pids := map[string]int{}
		for name, proc := range p.containers {
			if proc.running() {
				pids[name] = proc.Process.Pid
			}
		}
		found = append(found, Pod{Pod: p.object.DeepCopy(), Address: p.address, Token: p.token, PIDs: pids, dir: p.dir, live: p})
	}
	slices.SortFunc(found, func(a, b Pod) int {
		return cmp.Or(a.CreationTimestamp.Compare(b.CreationTimestamp.Time), cmp.Compare(a.Name, b.Name))
	})
	return found
}

// Pod returns the pod of the node's agent.
func (n *Node) Pod() Pod {
	pods := slices.DeleteFunc(n.lab.Kubelet.Pods("agent"), func(p Pod) bool {
		return p.Spec.NodeName != n.Name || p.Labels[v1alpha1.SwitchLabel] == ""
	})
	if len(pods) == 0 {
		n.lab.Must(fmt.Errorf("%s has no agent's pod", n.Name))
	}
	return pods[len(pods)-1]
}

// AgentPID returns the process id of the edge's agent.
func (l *Lab) AgentPID() int {
	pid, ok := l.Nodes[0].Pod().PIDs["agent"]
	if !ok {
		l.Must(errors.New("the agent is not running"))
	}
	return pid
}

// Kill sends SIGKILL to all the pod's containers, and keeps them from starting until Revive.
func (p Pod) Kill() {
	p.live.kubelet.change(func() {
		p.live.held = true
		for _, proc := range p.live.containers {
			proc.kill()
		}
	})
}

// Revive lets the pod's containers run again.
func (p Pod) Revive() { p.live.kubelet.change(func() { p.live.held = false }) }

// ClientWith returns a client that has a token, and no other credential.
func (l *Lab) ClientWith(token string) client.Client {
	config := rest.AnonymousClientConfig(l.Cluster.Config)
	config.BearerToken = token
	c, err := client.New(config, client.Options{Scheme: l.Cluster.Client.Scheme(), Mapper: l.Cluster.Client.RESTMapper()})
	l.Must(err)
	return c
}
