package workload

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
)

// A Fate is what becomes of a pod when its files change.
type Fate int

// The fates, from the best to the worst.
const (
	// Restarted pods belong to a labelled workload.
	Restarted Fate = iota
	// Reloads is for a pod that says so, and reads its files in a way that refreshes.
	Reloads
	// Unconfirmed is for any other pod.
	Unconfirmed
)

// A Group is the pods of one controller that share a fate.
type Group struct {
	Controller hierarchy.ID
	// Pods counts the pods, and Pod is the name of the first in order.
	Pods int
	Pod  string

	fate Fate
	// advice says what to add to the pods, if they are unconfirmed.
	advice string
	files  []Files
	uses   []dependants.Use
}

// A Survey sorts the pods that use some files by their fates. It keeps no pod.
type Survey struct {
	// Find reports false for files that the rotation does not concern.
	Find Finder
	// Labelled returns nil for a workload that has no label.
	Labelled func(hierarchy.ID) *Workload
	// OnlyOld leaves out pods that have the present content, once no more is to change.
	OnlyOld bool
	Now     time.Time

	groups map[groupKey]*Group
}

type groupKey struct {
	controller hierarchy.ID
	fate       Fate
}

// Add takes note of a pod, if it is running and uses any of the files.
func (s *Survey) Add(pod *corev1.Pod) error {
	if hasEnded(pod) {
		return nil
	}
	controller := controllerOf(pod)
	var worst Group
	for _, use := range usesOf(pod.Namespace, &pod.Spec) {
		files, concerned, err := s.Find(use)
		if err != nil {
			return err
		}
		if !concerned || s.OnlyOld && !isOld(pod, use, files, s.Now) {
			continue
		}
		fate, advice := fateOf(pod, use, controller, s.Labelled(controller))
		if worst.files == nil || fate > worst.fate {
			worst = Group{Controller: controller, fate: fate, Pod: pod.Name, advice: advice}
		}
		if fate == worst.fate {
			worst.files = append(worst.files, files)
		}
	}
	if worst.files != nil {
		s.join(pod, worst)
	}
	return nil
}

// join adds a pod to its group. alone is the group that the pod would make by itself.
func (s *Survey) join(pod *corev1.Pod, alone Group) {
	if s.groups == nil {
		s.groups = map[groupKey]*Group{}
	}
	key := groupKey{alone.Controller, alone.fate}
	g := s.groups[key]
	if g == nil {
		g = &Group{Controller: alone.Controller, fate: alone.fate}
		s.groups[key] = g
	}
	g.Pods++
	if g.Pod == "" || alone.Pod < g.Pod {
		g.Pod, g.advice = alone.Pod, alone.advice
	}
	for _, files := range alone.files {
		if !slices.ContainsFunc(g.files, func(other Files) bool { return other.Ref == files.Ref }) {
			g.files = append(g.files, files)
			g.uses = append(g.uses, dependants.Use{Owner: files.Owner, Changed: files.lastChange()})
		}
	}
	noteOld(pod, g.files, g.uses, s.Now)
}

// Groups returns the groups of one fate, by namespace and name.
func (s *Survey) Groups(fate Fate) []*Group {
	groups := slices.DeleteFunc(slices.Collect(maps.Values(s.groups)), func(g *Group) bool { return g.fate != fate })
	slices.SortFunc(groups, func(a, b *Group) int {
		return cmp.Or(cmp.Compare(a.Controller.Name.Namespace, b.Controller.Name.Namespace), cmp.Compare(a.Pod, b.Pod))
	})
	return groups
}

// Record returns the unconfirmed pods, for the tracker.
func (s *Survey) Record() dependants.Survey {
	record := dependants.Survey{Seen: s.Now.Add(-Settle)}
	for _, g := range s.Groups(Unconfirmed) {
		id := hierarchy.ID{Kind: dependants.KindPod, Name: g.Controller.Name}
		id.Name.Name = g.Pod
		record.Workloads = append(record.Workloads, dependants.Workload{ID: id, Uses: g.uses, Cause: g.String()})
		record.Pods += g.Pods
	}
	return record
}

// String says what the group's first pod needs.
func (g *Group) String() string {
	if g.Pods > 1 {
		return fmt.Sprintf("it is one of %d, and %s", g.Pods, g.advice)
	}
	return "it " + g.advice
}

// fateOf returns what becomes of a pod when one object that it uses changes, and what to do if
// the pod is unconfirmed. labelled is the pod's controller, or nil if that has no label.
func fateOf(pod *corev1.Pod, use Use, controller hierarchy.ID, labelled *Workload) (Fate, string) {
	inTemplate := labelled.AsksForRestarts() && slices.ContainsFunc(labelled.Uses, func(other Use) bool { return other.Ref == use.Ref })
	switch {
	case inTemplate:
		return Restarted, ""
	case pod.Annotations[v1.ReloadsAnnotation] == "true" && use.frozen == "":
		return Reloads, ""
	}

	advice := "uses " + describeRef(use.Ref)
	if use.frozen != "" {
		advice += " " + use.frozen + ", which never refreshes"
	}
	workload := controller.Kind + " " + controller.Name.Name
	switch {
	case labelled.AsksForRestarts():
		advice += "; the template of " + workload + " does not, so finish its rollout or, if that is added on admission, add it there as a volume"
	case canBeLabelled(controller.Kind) && pod.Labels[v1.RestartLabel] != "":
		advice += fmt.Sprintf("; move the label %s from the pod template to %s itself", v1.RestartLabel, workload)
	case canBeLabelled(controller.Kind):
		advice += fmt.Sprintf("; label %s with %s=true", workload, v1.RestartLabel)
	default:
		advice += "; replace it in each phase"
	}
	if use.frozen == "" {
		advice += fmt.Sprintf(" or, if it rereads its files, annotate the pod with %s=true", v1.ReloadsAnnotation)
	}
	return Unconfirmed, advice
}
