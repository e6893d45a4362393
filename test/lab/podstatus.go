package lab

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
)

const probeInterval = 100 * time.Millisecond

// awaitReadiness marks a process ready once its probe has passed. Nothing probes it after that.
func (p *pod) awaitReadiness(c corev1.Container, proc *process) error {
	if c.ReadinessProbe == nil {
		proc.ready.Store(true)
		return nil
	}
	get := c.ReadinessProbe.HTTPGet
	if get == nil {
		return errors.New("the lab has only HTTP probes")
	}
	port := get.Port.IntVal
	for _, named := range c.Ports {
		if named.Name != "" && named.Name == get.Port.StrVal {
			port = named.ContainerPort
		}
	}
	url := fmt.Sprintf("%s://%s%s", strings.ToLower(string(get.Scheme)), net.JoinHostPort(cmp.Or(get.Host, p.address.String()), fmt.Sprint(port)), get.Path)
	prober := p.host.httpClient()
	go every(p.lab.ctx, probeInterval, func() bool {
		reply, err := prober.Get(url)
		if err == nil {
			reply.Body.Close()
			proc.ready.Store(reply.StatusCode < http.StatusBadRequest)
		}
		if proc.ready.Load() {
			p.kubelet.wake.ring()
			return false
		}
		return proc.running()
	})
	return nil
}

// report brings the Pod's status up to date.
func (p *pod) report() error {
	if len(p.containers) == 0 {
		return nil
	}
	updated := p.object.DeepCopy()
	status := &updated.Status
	status.StartTime, status.ContainerStatuses = &updated.CreationTimestamp, nil
	status.PodIP, status.PodIPs = p.address.String(), []corev1.PodIP{{IP: p.address.String()}}
	if p.node != nil {
		status.HostIP, status.HostIPs = p.node.address.String(), []corev1.HostIP{{IP: p.node.address.String()}}
	}
	status.Phase = corev1.PodSucceeded
	ready := corev1.ConditionTrue
	for _, c := range updated.Spec.Containers {
		proc, s := p.containers[c.Name], corev1.ContainerStatus{Name: c.Name, Image: c.Image}
		switch {
		case proc.running():
			s.State.Running, s.Ready = &corev1.ContainerStateRunning{}, proc.ready.Load()
		case proc.completed():
			s.State.Terminated = &corev1.ContainerStateTerminated{Reason: "Completed"}
		default:
			s.State.Waiting = &corev1.ContainerStateWaiting{Reason: "Held"}
		}
		if s.State.Terminated == nil || updated.Spec.RestartPolicy == corev1.RestartPolicyAlways {
			status.Phase = corev1.PodRunning
		}
		if !s.Ready {
			ready = corev1.ConditionFalse
		}
		status.ContainerStatuses = append(status.ContainerStatuses, s)
	}
	status.Conditions = []corev1.PodCondition{{Type: corev1.PodReady, Status: ready}, {Type: corev1.ContainersReady, Status: ready}}
	if equality.Semantic.DeepEqual(p.object.Status, *status) {
		return nil
	}
	return ignoreStale(p.lab.Cluster.Client.Status().Update(p.lab.ctx, updated))
}
