module example/byteorder

go 1.19
