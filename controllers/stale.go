package controllers

import (
	"context"

	"k8s.io/apimachinery/pkg/api/equality"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// stale reports whether a write failed only because the cache is behind.
func stale(err error) bool {
	return apierrors.IsConflict(err) || apierrors.IsNotFound(err) || apierrors.IsAlreadyExists(err)
}

func ignoreStale(err error) error {
	if stale(err) {
		return nil
	}
	return err
}

// patchStatus lets change edit the object's status, and writes that if it is any different.
//
// The patch holds only the differences, so it fails if the object that they were taken from is
// out of date. That is no error: the newer object is on its way, and brings another reconcile.
func patchStatus[T client.Object](ctx context.Context, c client.Client, object T, change func(T)) error {
	before, _ := object.DeepCopyObject().(T)
	change(object)
	if equality.Semantic.DeepEqual(before, object) {
		return nil
	}
	return ignoreStale(c.Status().Patch(ctx, object, client.MergeFromWithOptions(before, client.MergeFromWithOptimisticLock{})))
}
