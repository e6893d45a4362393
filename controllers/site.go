package controllers

import (
	"context"
	"errors"
	"fmt"

	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/labels"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/handler"

	"github.com/routescout/routescout/api/v1alpha1"
	"github.com/routescout/routescout/internal/site"
)

// siteReconciler keeps a namespace's Assignments, and the status of all but its SwitchAgents. Any
// object can change the fate of any other, so the namespace is reconciled as one.
type siteReconciler struct{ client.Client }

func (r *siteReconciler) setup(mgr ctrl.Manager) error {
	toSite := handler.EnqueueRequestsFromMapFunc(func(_ context.Context, o client.Object) []ctrl.Request {
		return []ctrl.Request{{NamespacedName: client.ObjectKey{Namespace: o.GetNamespace(), Name: "site"}}}
	})
	return ctrl.NewControllerManagedBy(mgr).Named("site").
		Watches(&v1alpha1.SwitchAgent{}, toSite).
		Watches(&v1alpha1.PrefixSet{}, toSite).
		Watches(&v1alpha1.Objective{}, toSite).
		Watches(&v1alpha1.Assignment{}, toSite).
		Complete(r)
}

// Reconcile goes on past an object that it can't write, so that one does not hold up the others.
func (r *siteReconciler) Reconcile(ctx context.Context, req ctrl.Request) (ctrl.Result, error) {
	objects, err := r.list(ctx, req.Namespace)
	if err != nil {
		return ctrl.Result{}, err
	}
	plan := site.NewPlan(objects)
	assignments, err := r.writeAssignments(ctx, plan, objects.Assignments)
	errs := []error{err}
	for i := range objects.PrefixSets {
		errs = append(errs, patchStatus(ctx, r, &objects.PrefixSets[i], func(s *v1alpha1.PrefixSet) { plan.PrefixSetStatus(s, assignments) }))
	}
	for i := range objects.Objectives {
		errs = append(errs, patchStatus(ctx, r, &objects.Objectives[i], func(o *v1alpha1.Objective) { plan.ObjectiveStatus(o, assignments) }))
	}
	return ctrl.Result{}, errors.Join(errs...)
}

func (r *siteReconciler) list(ctx context.Context, namespace string) (site.Objects, error) {
	var (
		switches    v1alpha1.SwitchAgentList
		sets        v1alpha1.PrefixSetList
		objectives  v1alpha1.ObjectiveList
		assignments v1alpha1.AssignmentList
	)
	for _, list := range []client.ObjectList{&switches, &sets, &objectives, &assignments} {
		if err := r.List(ctx, list, client.InNamespace(namespace)); err != nil {
			return site.Objects{}, err
		}
	}
	return site.Objects{SwitchAgents: switches.Items, PrefixSets: sets.Items, Objectives: objectives.Items, Assignments: assignments.Items}, nil
}

// writeAssignments returns the planned Assignments with their status. One that could not be
// written has none, and so counts as not ready.
func (r *siteReconciler) writeAssignments(ctx context.Context, plan *site.Plan, stored []v1alpha1.Assignment) ([]v1alpha1.Assignment, error) {
	surplus := map[string]*v1alpha1.Assignment{}
	for i := range stored {
		surplus[stored[i].Name] = &stored[i]
	}
	var errs []error
	assignments := make([]v1alpha1.Assignment, len(plan.Assignments))
	var written []*v1alpha1.Assignment
	for i, want := range plan.Assignments {
		a, err := r.writeAssignment(ctx, &want, surplus[want.Name])
		delete(surplus, want.Name)
		if assignments[i] = want; err == nil {
			assignments[i], written = *a, append(written, &assignments[i])
		} else if !stale(err) {
			errs = append(errs, fmt.Errorf("write Assignment %s: %w", want.Name, err))
		}
	}
	// Deleting last keeps a prefix that changes shard from being in none for a moment.
	for _, a := range surplus {
		errs = append(errs, ignoreStale(r.Delete(ctx, a)))
	}
	// Status comes after all that moves traffic.
	for _, a := range written {
		errs = append(errs, patchStatus(ctx, r, a, plan.AssignmentStatus))
	}
	return assignments, errors.Join(errs...)
}

func (r *siteReconciler) writeAssignment(ctx context.Context, want, stored *v1alpha1.Assignment) (*v1alpha1.Assignment, error) {
	if stored == nil {
		a := want.DeepCopy()
		return a, r.Create(ctx, a)
	}
	a := stored.DeepCopy()
	a.Spec, a.OwnerReferences, a.Labels = want.Spec, want.OwnerReferences, labels.Merge(a.Labels, want.Labels)
	if equality.Semantic.DeepEqual(a, stored) {
		return a, nil
	}
	return a, r.Update(ctx, a)
}
