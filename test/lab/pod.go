package lab

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
	corev1 "k8s.io/api/core/v1"
)

// pod is what a kubelet runs for a Pod object.
type pod struct {
	kubelet *Kubelet
	lab     *Lab
	object  *corev1.Pod
	// node is nil for the worker.
	node *Node
	// host is its network, and is made when its first container starts.
	host    *Host
	address netip.Addr
	dir     string
	token   string
	// volumes has the directory of each.
	volumes map[string]string
	// containers has the last process of each.
	containers map[string]*process
	// held keeps all its containers from starting.
	held bool
}

func (k *Kubelet) newPod(object *corev1.Pod, node *Node) (*pod, error) {
	if len(object.Spec.InitContainers) > 0 {
		return nil, errors.New("the lab runs no init containers")
	}
	dir, err := os.MkdirTemp(scratch, "pod")
	if err != nil {
		return nil, err
	}
	p := &pod{kubelet: k, lab: k.lab, object: object, node: node, dir: dir, volumes: map[string]string{}, containers: map[string]*process{}}
	return p, os.Mkdir(filepath.Join(dir, "root"), 0o755)
}

func (p *pod) joinNetwork() (err error) {
	switch {
	case p.host != nil:
	// The edge is the only host with a cable to the P4 switch.
	case p.node != nil && (p.object.Spec.HostNetwork || p.lab.BMv2 != nil):
		p.host, p.address = p.node.Host, p.node.address
	default:
		through := &gate{}
		if p.node != nil {
			through = &p.node.api
		}
		if p.host, err = newHost(p.object.Name, false); err == nil {
			p.address, err = p.kubelet.network.join(p.host, through)
		}
	}
	return err
}

// startContainers starts each that should be running, and is not.
func (p *pod) startContainers() error {
	if p.held || p.token == "" || p.object.DeletionTimestamp != nil {
		return nil
	}
	for _, c := range p.object.Spec.Containers {
		if last := p.containers[c.Name]; last.running() || last.completed() || p.kubelet.held[c.Name] {
			continue
		}
		if err := p.start(c); err != nil {
			return fmt.Errorf("start %s: %w", c.Name, err)
		}
	}
	return nil
}

func (p *pod) start(c corev1.Container) error {
	if err := p.joinNetwork(); err != nil {
		return err
	}
	spec, err := p.containerSpec(c)
	if err != nil {
		return err
	}
	argument, err := json.Marshal(spec)
	if err != nil {
		return err
	}
	cmd := self("container", string(argument))
	// In a group of its own, it is out of reach of the terminal's Ctrl-C.
	cmd.SysProcAttr = &syscall.SysProcAttr{Unshareflags: unix.CLONE_NEWNS | unix.CLONE_NEWUTS, Setpgid: true}
	// A real kubelet would restart one that crashes, and so hide the crash.
	proc, err := p.lab.launch(p.host, p.object.Namespace+"."+p.object.Name+"."+c.Name, cmd, p.object.Spec.RestartPolicy != corev1.RestartPolicyAlways)
	if err != nil {
		return err
	}
	p.containers[c.Name] = proc
	go func() {
		<-proc.ended
		p.kubelet.wake.ring()
	}()
	return p.awaitReadiness(c, proc)
}

// terminate sends SIGTERM, and SIGKILL after the grace period. It reports whether all has ended.
func (p *pod) terminate() bool {
	ended := true
	for _, proc := range p.containers {
		if proc.running() && !proc.ending.Load() {
			proc.signal(unix.SIGTERM)
			time.AfterFunc(time.Duration(*p.object.Spec.TerminationGracePeriodSeconds)*time.Second, func() { proc.signal(unix.SIGKILL) })
		}
		ended = ended && !proc.running()
	}
	return ended
}
