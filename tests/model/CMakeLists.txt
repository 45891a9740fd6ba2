fairfill_test(model fairfill_core)
