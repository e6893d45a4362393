package controllers

import (
	"context"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	coordinationv1 "k8s.io/api/coordination/v1"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/routescout/routescout/api/v1alpha1"
	"github.com/routescout/routescout/internal/site"
	"github.com/routescout/routescout/internal/workload"
)

// switchStatusReconciler turns an agent's Lease and report into its SwitchAgent's conditions.
type switchStatusReconciler struct{ client.Client }

func (r *switchStatusReconciler) setup(mgr ctrl.Manager) error {
	return ctrl.NewControllerManagedBy(mgr).Named("switchstatus").
		For(&v1alpha1.SwitchAgent{}).
		Owns(&appsv1.Deployment{}).
		Owns(&coordinationv1.Lease{}).
		Complete(r)
}

func (r *switchStatusReconciler) Reconcile(ctx context.Context, req ctrl.Request) (ctrl.Result, error) {
	var (
		sw         v1alpha1.SwitchAgent
		lease      coordinationv1.Lease
		deployment appsv1.Deployment
		result     ctrl.Result
	)
	if err := r.Get(ctx, req.NamespacedName, &sw); err != nil {
		return result, client.IgnoreNotFound(err)
	}
	for _, object := range []client.Object{&lease, &deployment} {
		if err := r.Get(ctx, client.ObjectKey{Namespace: sw.Namespace, Name: workload.Name(sw.Name)}, object); client.IgnoreNotFound(err) != nil {
			return result, err
		}
	}
	if err := patchStatus(ctx, r, &sw, func(sw *v1alpha1.SwitchAgent) {
		result.RequeueAfter = site.SwitchAgentStatus(sw, &lease, &deployment, time.Now())
	}); err != nil {
		return ctrl.Result{}, err
	}
	return result, nil
}
