cmake_minimum_required(VERSION 3.21)
project(byte-order C)
enable_testing()

add_executable(byte-order byte-order.c)
add_test(NAME shifting COMMAND byte-order shifting)
add_test(NAME copying COMMAND byte-order copying)
