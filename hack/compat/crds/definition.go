package crds

import (
	"fmt"
	"reflect"
	"slices"

	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
)

// Breaks lists the incompatible changes since the record in dir.
func (d Definitions) Breaks(dir string) ([]string, error) {
	released, err := Load(dir)
	if err != nil {
		return nil, err
	}
	accepted, err := readAccepted(dir)
	if err != nil {
		return nil, err
	}
	var c comparison
	for _, old := range released {
		index := slices.IndexFunc(d, func(now definition) bool { return now.Name == old.Name })
		if index < 0 {
			c.broke(old.Name, "CRD removed")
			continue
		}
		c.definition(old.Spec, d[index].Spec)
	}
	c.settle(accepted)
	slices.Sort(c.breaks)
	return c.breaks, nil
}

type comparison struct {
	breaks []string
	// unproven are new constraints that may or may not refuse a released manifest.
	unproven []constraint
}

func (c *comparison) broke(place, format string, args ...any) {
	c.breaks = append(c.breaks, place+": "+fmt.Sprintf(format, args...))
}

func (c *comparison) same(place, what, old, now string) {
	if old != now {
		c.broke(place, "%s changed from %q to %q", what, old, now)
	}
}

func (c *comparison) definition(old, now apiextensionsv1.CustomResourceDefinitionSpec) {
	kind := old.Names.Kind
	c.same(kind, "scope", string(old.Scope), string(now.Scope))
	c.same(kind, "kind", old.Names.Kind, now.Names.Kind)
	c.same(kind, "list kind", old.Names.ListKind, now.Names.ListKind)
	c.same(kind, "singular name", old.Names.Singular, now.Names.Singular)
	for _, name := range missing(old.Names.ShortNames, now.Names.ShortNames) {
		c.broke(kind, "short name %s removed", name)
	}
	for _, name := range missing(old.Names.Categories, now.Names.Categories) {
		c.broke(kind, "category %s removed", name)
	}
	for _, v := range old.Versions {
		index := slices.IndexFunc(now.Versions, func(other version) bool { return other.Name == v.Name && other.Served })
		switch {
		case !v.Served:
		case index < 0:
			c.broke(kind, "version %s is no longer served", v.Name)
		default:
			c.version(kind+"/"+v.Name, v, now.Versions[index])
		}
	}
}

func (c *comparison) version(place string, old, now version) {
	for _, lost := range missing(columnsOf(old), columnsOf(now)) {
		c.broke(place, "printer column %s, of %s, removed or changed", lost.Name, lost.JSONPath)
	}
	for _, lost := range missing(old.SelectableFields, now.SelectableFields) {
		c.broke(place, "selectable field %s removed", lost.JSONPath)
	}
	oldSubresources, nowSubresources := subresourcesOf(old), subresourcesOf(now)
	// Gaining it breaks too: an update of the object would then ignore its status.
	if (oldSubresources.Status == nil) != (nowSubresources.Status == nil) {
		c.broke(place, "status subresource removed or added")
	}
	if oldSubresources.Scale != nil && !reflect.DeepEqual(oldSubresources.Scale, nowSubresources.Scale) {
		c.broke(place, "scale subresource removed or changed")
	}
	c.schema(place, old.Schema.OpenAPIV3Schema, now.Schema.OpenAPIV3Schema)
}

func columnsOf(v version) []apiextensionsv1.CustomResourceColumnDefinition {
	columns := slices.Clone(v.AdditionalPrinterColumns)
	for i := range columns {
		columns[i].Description = ""
	}
	return columns
}

func subresourcesOf(v version) apiextensionsv1.CustomResourceSubresources {
	if v.Subresources == nil {
		return apiextensionsv1.CustomResourceSubresources{}
	}
	return *v.Subresources
}

// missing returns what is in wanted but not in present.
func missing[T comparable](wanted, present []T) []T {
	return slices.DeleteFunc(slices.Clone(wanted), func(item T) bool { return slices.Contains(present, item) })
}
