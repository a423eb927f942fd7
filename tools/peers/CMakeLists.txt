enable_language(CXX)
find_package(TBB REQUIRED)
find_package(absl REQUIRED)

add_executable(ws-peers main.cc ours.cc peers.cc)
set_target_properties(ws-peers PROPERTIES CXX_STANDARD 17)
target_link_libraries(ws-peers PRIVATE app_common TBB::tbb absl::flat_hash_map)
