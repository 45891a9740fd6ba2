package translate

import (
	"strconv"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"

	"fairfill/kubernetes/internal/inventory"
)

func quantities(amounts inventory.Resources) map[string]string {
	texts := make(map[string]string, len(amounts))
	for name, amount := range amounts {
		text := strconv.FormatInt(amount, 10)
		if name == corev1.ResourceCPU {
			text += "m"
		}
		texts[string(name)] = text
	}
	return texts
}

// Amounts reads quantities that fairfilld has written. It rounds down, and keeps those that are
// zero, since a limit of zero is not the same as none.
func Amounts(texts map[string]string) inventory.Resources {
	amounts := make(inventory.Resources, len(texts))
	for text, written := range texts {
		quantity, err := resource.ParseQuantity(written)
		if err != nil {
			continue
		}
		name := corev1.ResourceName(text)
		amounts[name] = quantity.Value()
		if name == corev1.ResourceCPU {
			amounts[name] = quantity.MilliValue()
		} else if quantity.CmpInt64(amounts[name]) < 0 {
			amounts[name]--
		}
	}
	return amounts
}
