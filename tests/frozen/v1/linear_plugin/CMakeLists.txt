cmake_minimum_required(VERSION 3.20)
project(linear_plugin C)

find_package(warpspeed 1 REQUIRED)
warpspeed_add_plugin(linear SOURCE linear.c SLOTS 8 TILE 4)
