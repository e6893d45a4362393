package lab

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

const (
	// syncGap is the least time between two passes, so that a burst of changes needs few.
	syncGap = 50 * time.Millisecond
	// resyncInterval is for retries. Changes are noticed at once.
	resyncInterval = 5 * time.Second
)

// Kubelet stands in for every node's kubelet, and drives the stand-ins for Kubernetes' controllers.
// Every image is the routescout under test. It is safe for concurrent use.
type Kubelet struct {
	lab     *Lab
	network clusterNetwork
	// image is the program that every container runs.
	image string
	wake  bell

	// reachable is locked while the API server is down, when a kubelet leaves its pods as they are.
	reachable sync.RWMutex

	// mu guards the rest, and all in the pods.
	mu   sync.Mutex
	pods map[types.UID]*pod
	// held has the names of the containers that must not start.
	held map[string]bool
}

func (l *Lab) startKubelet() {
	k := &Kubelet{
		lab: l, network: l.newClusterNetwork(), image: filepath.Join(scratch, "routescout"),
		wake: newBell(), pods: map[types.UID]*pod{}, held: map[string]bool{},
	}
	// The binary as built may be for its owner only.
	binary, err := os.ReadFile(l.opts.Binary)
	l.Must(err)
	l.Must(os.WriteFile(k.image, binary, 0o755))
	l.Kubelet = k
	l.registerNodes()

	garbage := l.newCollector()
	l.follow(corev1.SchemeGroupVersion.WithResource("pods"), k.wake, garbage.wake)
	l.follow(corev1.SchemeGroupVersion.WithResource("secrets"), k.wake, nil)
	l.follow(corev1.SchemeGroupVersion.WithResource("serviceaccounts"), k.wake, nil)
	l.follow(appsv1.SchemeGroupVersion.WithResource("deployments"), k.wake, garbage.wake)
	l.follow(batchv1.SchemeGroupVersion.WithResource("jobs"), k.wake, garbage.wake)
	workloads := &workloads{lab: l}
	go k.loop("kubelet", k.wake, resyncInterval, func() error {
		var pods corev1.PodList
		if err := l.Cluster.Client.List(l.ctx, &pods); err != nil {
			return err
		}
		return errors.Join(k.sync(pods.Items), workloads.sync(pods.Items))
	})
	go k.loop("garbage collector", garbage.wake, 2*resyncInterval, garbage.collect)
}

// loop runs a pass whenever the bell rings, and at each interval after the first ring.
func (k *Kubelet) loop(name string, wake bell, interval time.Duration, pass func() error) {
	l := k.lab
	for again := (<-chan time.Time)(nil); ; again = time.After(interval) {
		select {
		case <-l.ctx.Done():
			return
		case <-wake:
		case <-again:
		}
		if l.ctx.Err() != nil {
			return // A container that has failed must not start again.
		}
		k.reachable.RLock()
		err := pass()
		k.reachable.RUnlock()
		if err != nil {
			l.fail(fmt.Errorf("%s: %w", name, err))
		}
		time.Sleep(syncGap)
	}
}

func (k *Kubelet) sync(objects []corev1.Pod) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	listed := map[types.UID]bool{}
	for i := range objects {
		object := &objects[i]
		listed[object.UID] = true
		switch p, node := k.pods[object.UID], k.lab.node(object.Spec.NodeName); {
		case node.isCutOff(), node == nil && object.Spec.NodeName != workerNode:
		case p != nil:
			p.object = object
		default:
			p, err := k.newPod(object, node)
			if err != nil {
				return fmt.Errorf("pod %s: %w", object.Name, err)
			}
			k.pods[object.UID] = p
		}
	}
	for uid, p := range k.pods {
		var err error
		switch {
		case p.node.isCutOff():
			err = p.startContainers()
		case listed[uid] && p.object.DeletionTimestamp == nil:
			if err = p.refreshVolumes(); err == nil {
				err = errors.Join(p.startContainers(), p.report())
			}
		case p.terminate():
			delete(k.pods, uid)
			err = ignoreStale(k.lab.Cluster.Client.Delete(k.lab.ctx, p.object, client.GracePeriodSeconds(0)))
		}
		if err != nil {
			return fmt.Errorf("pod %s: %w", p.object.Name, err)
		}
	}
	return nil
}

func (n *Node) isCutOff() bool { return n != nil && n.api.closed() != nil }

// Kill sends SIGKILL to each container of that name, and keeps it from starting until Revive.
func (k *Kubelet) Kill(container string) {
	k.change(func() {
		k.held[container] = true
		for _, p := range k.pods {
			p.containers[container].kill()
		}
	})
}

// Revive lets containers of that name run again.
func (k *Kubelet) Revive(container string) { k.change(func() { delete(k.held, container) }) }

func (k *Kubelet) change(edit func()) {
	k.mu.Lock()
	defer k.mu.Unlock()
	edit()
	k.wake.ring()
}
