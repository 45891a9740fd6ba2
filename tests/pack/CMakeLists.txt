fairfill_test(pack)
