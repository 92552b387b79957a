package workload

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/watch"
	corev1client "k8s.io/client-go/kubernetes/typed/core/v1"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/cache"
	watchtools "k8s.io/client-go/tools/watch"
)

// A Volume is one workload's mount of a Secret.
type Volume struct {
	Secret, Dir string
	// Delay is how long each write to the Secret takes to reach Dir.
	Delay time.Duration
}

// A Kubelet keeps volumes up to date with the Secrets of one namespace.
type Kubelet struct {
	cancel  context.CancelFunc
	group   *errgroup.Group
	updates atomic.Int64
}

type update struct {
	files map[string][]byte
	seen  time.Time
}

// StartKubelet returns once every volume has its files. The Secrets must exist.
func StartKubelet(ctx context.Context, config *rest.Config, namespace string, volumes []Volume) (*Kubelet, error) {
	core, err := corev1client.NewForConfig(config)
	if err != nil {
		return nil, err
	}
	secrets := core.Secrets(namespace)
	list, err := secrets.List(ctx, metav1.ListOptions{})
	if err != nil {
		return nil, err
	}
	files := map[string]map[string][]byte{}
	for _, secret := range list.Items {
		files[secret.Name] = secret.Data
	}
	for _, v := range volumes {
		if files[v.Secret] == nil {
			return nil, fmt.Errorf("there is no Secret %s/%s to mount", namespace, v.Secret)
		}
		if err := WriteVolume(v.Dir, files[v.Secret]); err != nil {
			return nil, err
		}
	}
	watcher, err := watchtools.NewRetryWatcherWithContext(ctx, list.ResourceVersion, &cache.ListWatch{WatchFuncWithContext: secrets.Watch})
	if err != nil {
		return nil, err
	}

	k := &Kubelet{}
	ctx, k.cancel = context.WithCancel(ctx)
	k.group, ctx = errgroup.WithContext(ctx)
	context.AfterFunc(ctx, watcher.Stop)
	queues := map[string][]chan update{}
	for _, v := range volumes {
		// Roomy, so that a slow volume delays no other.
		queue := make(chan update, 1024)
		queues[v.Secret] = append(queues[v.Secret], queue)
		k.group.Go(func() error { return v.deliver(ctx, queue) })
	}
	k.group.Go(func() error { return k.dispatch(ctx, watcher, queues) })
	return k, nil
}

func (k *Kubelet) dispatch(ctx context.Context, watcher watch.Interface, queues map[string][]chan update) error {
	for event := range watcher.ResultChan() {
		secret, ok := event.Object.(*corev1.Secret)
		if !ok {
			return fmt.Errorf("watching Secrets: %v", event.Object)
		}
		k.updates.Add(1)
		for _, queue := range queues[secret.Name] {
			select {
			case queue <- update{secret.Data, time.Now()}:
			case <-ctx.Done():
			}
		}
	}
	return nil
}

func (v Volume) deliver(ctx context.Context, queue <-chan update) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case u := <-queue:
			if !sleep(ctx, v.Delay-time.Since(u.seen)) {
				return nil
			}
			if err := WriteVolume(v.Dir, u.files); err != nil {
				return err
			}
		}
	}
}

// Updates counts the writes to the namespace's Secrets so far, mounted or not.
func (k *Kubelet) Updates() int { return int(k.updates.Load()) }

// Stop leaves the volumes as they are, and returns what kept any from an update.
func (k *Kubelet) Stop() error {
	k.cancel()
	return k.group.Wait()
}

// sleep reports false if ctx ended first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
