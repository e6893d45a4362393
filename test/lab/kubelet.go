package lab

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"sync"

	"golang.org/x/sys/unix"
	appsv1 "k8s.io/api/apps/v1"
	"k8s.io/apimachinery/pkg/api/equality"
)

// Kubelet stands in for Kubernetes' controllers, scheduler and kubelet: it runs one pod for each
// Deployment. Every image is the routescout under test. It is safe for concurrent use.
type Kubelet struct {
	lab *Lab
	// api is the API server's address, from the lab's own namespace and from the edge's.
	api string
	// bpffs is the edge node's /sys/fs/bpf.
	bpffs string
	// image is the program that every container runs.
	image string

	// reachable is locked while the API server is down, when a kubelet leaves its pods as they are.
	reachable sync.RWMutex

	// mu guards the rest, and the pods' containers.
	mu   sync.Mutex
	pods map[string]*pod
	held map[string]bool
}

func (l *Lab) startKubelet() {
	k := &Kubelet{
		lab: l, api: l.apiAddress(), image: filepath.Join(scratch, "routescout"),
		bpffs: filepath.Join(scratch, "bpffs"), pods: map[string]*pod{}, held: map[string]bool{},
	}
	// The binary as built may be for its owner only.
	binary, err := os.ReadFile(l.opts.Binary)
	l.Must(err)
	l.Must(os.WriteFile(k.image, binary, 0o755))
	l.Must(os.Mkdir(k.bpffs, 0o700))
	l.Must(unix.Mount("bpf", k.bpffs, "bpf", 0, "mode=700"))
	l.Must(l.Edge.Do(func() error {
		listener, err := net.Listen("tcp", k.api)
		if err == nil {
			go relay(listener, k.api)
		}
		return err
	}))
	l.Kubelet = k
	go every(l.ctx, pollInterval, func() bool {
		k.reachable.RLock()
		defer k.reachable.RUnlock()
		if err := k.sync(); err != nil && l.ctx.Err() == nil {
			l.fail(fmt.Errorf("kubelet: %w", err))
		}
		return true
	})
}

func (k *Kubelet) sync() error {
	var deployments appsv1.DeploymentList
	if err := k.lab.Cluster.Client.List(k.lab.ctx, &deployments); err != nil {
		return err
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	wanted := map[string]*appsv1.Deployment{}
	for i, d := range deployments.Items {
		// A pod for any other node stays pending.
		if node := d.Spec.Template.Spec.NodeName; *d.Spec.Replicas > 0 && (node == "" || node == EdgeNode) {
			wanted[d.Name] = &deployments.Items[i]
		}
	}
	for name, p := range k.pods {
		if d := wanted[name]; d == nil || !equality.Semantic.DeepEqual(d.Spec.Template, p.deployment.Spec.Template) {
			p.stop()
			delete(k.pods, name)
		}
	}
	for name, d := range wanted {
		if k.pods[name] == nil {
			p, err := k.newPod(d)
			if err != nil {
				return err
			}
			k.pods[name] = p
		}
		if err := k.pods[name].sync(); err != nil {
			return fmt.Errorf("pod %s: %w", name, err)
		}
	}
	return nil
}

// Kill sends SIGKILL to each container of that name, and keeps it from starting until Revive.
func (k *Kubelet) Kill(container string) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.held[container] = true
	for _, p := range k.pods {
		p.end(container, unix.SIGKILL)
	}
}

// Revive lets containers of that name run again.
func (k *Kubelet) Revive(container string) {
	k.mu.Lock()
	defer k.mu.Unlock()
	delete(k.held, container)
}
