package preflight

import (
	"reflect"
	"strconv"
	"strings"
)

// walk calls visit with a pointer to each struct in a component's configuration, and with that struct's key.
func walk(key string, config any, visit func(key string, setting any)) {
	walkValue(key, reflect.ValueOf(config), visit)
}

func walkValue(key string, value reflect.Value, visit func(string, any)) {
	switch {
	case value.Kind() == reflect.Pointer:
		walkValue(key, value.Elem(), visit)
	case value.Kind() == reflect.Slice:
		for i := range value.Len() {
			walkValue(key+"["+strconv.Itoa(i)+"]", value.Index(i), visit)
		}
	case value.Kind() != reflect.Struct || !value.CanAddr():
	case strings.HasSuffix(value.Type().PkgPath(), "/configoptional"):
		// An Optional's value is private. Get returns a pointer to it, or nil if it is not set.
		walkValue(key, value.Addr().MethodByName("Get").Call(nil)[0], visit)
	default:
		visit(key, value.Addr().Interface())
		for field, fieldValue := range value.Fields() {
			name, _, _ := strings.Cut(field.Tag.Get("mapstructure"), ",")
			if field.IsExported() && name != "-" {
				walkValue(strings.TrimSuffix(key+"."+name, "."), fieldValue, visit)
			}
		}
	}
}
