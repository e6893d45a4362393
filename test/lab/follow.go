package lab

import (
	"context"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/watch"
	"k8s.io/client-go/metadata"
)

const rewatchInterval = 500 * time.Millisecond

// bell wakes a loop. Rings that come while it is busy count as one. A nil bell is silent.
type bell chan struct{}

func newBell() bell { return make(bell, 1) }

func (b bell) ring() {
	select {
	case b <- struct{}{}:
	default:
	}
}

// every calls f at each interval, until ctx ends or f returns false.
func every(ctx context.Context, interval time.Duration, f func() bool) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for f() {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

// follow rings one bell when an object of a resource changes, and another when one is deleted. An
// informer would back off for long from an API server that is down, or a CRD that is yet to come.
func (l *Lab) follow(resource schema.GroupVersionResource, changed, deleted bell) {
	objects, err := metadata.NewForConfig(l.Cluster.Config)
	l.Must(err)
	go every(l.ctx, rewatchInterval, func() bool {
		events, err := objects.Resource(resource).Watch(l.ctx, metav1.ListOptions{})
		if err != nil {
			return true
		}
		defer events.Stop()
		for event := range events.ResultChan() {
			changed.ring()
			if object, ok := event.Object.(metav1.Object); ok && (event.Type == watch.Deleted || len(object.GetFinalizers()) > 0 && object.GetDeletionTimestamp() != nil) {
				deleted.ring()
			}
		}
		return true
	})
}

// ignoreStale passes over a write that failed only because the object has changed. That change
// brings another pass.
func ignoreStale(err error) error {
	if apierrors.IsConflict(err) || apierrors.IsNotFound(err) {
		return nil
	}
	return err
}
