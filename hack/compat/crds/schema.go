package crds

import (
	"encoding/json"
	"reflect"
	"slices"
	"strings"
)

// understood are the keywords that are prose, or that may change in some ways.
// Any change to another, such as type, default, format or a list's type, is a break.
var understood = []string{
	"description", "title", "example", "externalDocs",
	"properties", "items", "additionalProperties", "required",
	"enum", "pattern", "x-kubernetes-validations",
	"minimum", "minLength", "minItems", "minProperties",
	"maximum", "maxLength", "maxItems", "maxProperties",
}

func (c *comparison) schema(field string, old, now *schema) {
	switch {
	case old == nil && now == nil:
		return
	case old == nil:
		c.broke(field, "newly given a schema")
		return
	case now == nil:
		c.broke(field, "field removed")
		return
	}
	old = withoutDroppedFormat(old, now)
	c.fixedKeywords(field, old, now)
	c.required(field, old, now)
	c.enum(field, old, now)
	c.bounds(field, old, now)
	c.rules(field, old, now)
	if now.Pattern != "" && now.Pattern != old.Pattern {
		c.unproven = append(c.unproven, constraint{Field: field, Rule: now.Pattern})
	}

	for name := range old.Properties {
		c.schema(field+"."+name, propertyOf(old, name), propertyOf(now, name))
	}
	for name := range now.Properties {
		// Released manifests may hold anything under that name.
		if keepsUnknownFields(old) && propertyOf(old, name) == nil {
			c.broke(field+"."+name, "newly given a schema")
		}
	}
	c.schema(field+"[*]", itemsOf(old), itemsOf(now))
	c.schema(field+".*", valuesOf(old), valuesOf(now))
}

// maxDateTime is the length of a time in RFC 3339, to the nanosecond.
const maxDateTime = int64(len("2006-01-02T15:04:05.999999999+07:00"))

// withoutDroppedFormat lets a date-time become text, which takes more spellings.
func withoutDroppedFormat(old, now *schema) *schema {
	if old.Format != "date-time" || now.Format != "" {
		return old
	}
	text := *old
	text.Format, text.MaxLength = "", new(maxDateTime)
	return &text
}

func (c *comparison) fixedKeywords(field string, old, now *schema) {
	for keyword, oldValue := range reflect.ValueOf(*old).Fields() {
		name, _, _ := strings.Cut(keyword.Tag.Get("json"), ",")
		if slices.Contains(understood, name) {
			continue
		}
		before, after := spell(oldValue), spell(reflect.ValueOf(*now).FieldByIndex(keyword.Index))
		if before != after {
			c.broke(field, "%s changed from %s to %s", name, before, after)
		}
	}
}

func spell(keyword reflect.Value) string {
	if keyword.IsZero() {
		return "none"
	}
	data, _ := json.Marshal(keyword.Interface()) // It was read from JSON.
	return string(data)
}

func (c *comparison) required(field string, old, now *schema) {
	for _, name := range missing(now.Required, old.Required) {
		c.broke(field+"."+name, "newly required")
	}
	if path := strings.Split(field, "."); len(path) > 1 && path[1] == "status" {
		for _, name := range missing(old.Required, now.Required) {
			c.broke(field+"."+name, "no longer required, but readers count on it")
		}
	}
}

func (c *comparison) enum(field string, old, now *schema) {
	switch {
	case len(now.Enum) == 0:
	case len(old.Enum) == 0:
		c.broke(field, "newly limited to an enum")
	default:
		for _, value := range missing(enumOf(old), enumOf(now)) {
			c.broke(field, "enum value %s removed", value)
		}
	}
}

func enumOf(s *schema) []string {
	var values []string
	for _, value := range s.Enum {
		values = append(values, string(value.Raw))
	}
	return values
}

func (c *comparison) bounds(field string, old, now *schema) {
	for keyword, tightened := range map[string]bool{
		"minimum":       raised(old.Minimum, now.Minimum),
		"minLength":     raised(old.MinLength, now.MinLength),
		"minItems":      raised(old.MinItems, now.MinItems),
		"minProperties": raised(old.MinProperties, now.MinProperties),
		"maximum":       lowered(old.Maximum, now.Maximum),
		"maxLength":     lowered(old.MaxLength, now.MaxLength),
		"maxItems":      lowered(old.MaxItems, now.MaxItems),
		"maxProperties": lowered(old.MaxProperties, now.MaxProperties),
	} {
		if tightened {
			c.broke(field, "%s tightened", keyword)
		}
	}
}

func raised[T int64 | float64](old, now *T) bool {
	return now != nil && (old == nil || *now > *old)
}

func lowered[T int64 | float64](old, now *T) bool {
	return now != nil && (old == nil || *now < *old)
}

func keepsUnknownFields(s *schema) bool {
	return s.XPreserveUnknownFields != nil && *s.XPreserveUnknownFields
}

func propertyOf(s *schema, name string) *schema {
	if property, ok := s.Properties[name]; ok {
		return &property
	}
	return nil
}

func itemsOf(s *schema) *schema {
	if s.Items == nil {
		return nil
	}
	return s.Items.Schema
}

// valuesOf returns the schema of a map's values.
func valuesOf(s *schema) *schema {
	switch {
	case s.AdditionalProperties == nil || !s.AdditionalProperties.Allows:
		return nil
	case s.AdditionalProperties.Schema == nil:
		return &schema{}
	default:
		return s.AdditionalProperties.Schema
	}
}
