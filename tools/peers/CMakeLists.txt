enable_language(CXX)
find_package(TBB REQUIRED)
find_package(absl REQUIRED)

add_executable(ws-peers contender.cc main.cc ours.cc peers.cc report.cc rounds.cc)
set_target_properties(ws-peers PROPERTIES CXX_STANDARD 17)
target_link_libraries(ws-peers PRIVATE app_common TBB::tbb absl::flat_hash_map)

set(WARPSPEED_BOOST_INCLUDE_DIR "" CACHE PATH "The headers of Boost 1.84 or later, for ws-peers")
if(WARPSPEED_BOOST_INCLUDE_DIR)
  target_sources(ws-peers PRIVATE boost.cc)
  target_include_directories(ws-peers SYSTEM PRIVATE "${WARPSPEED_BOOST_INCLUDE_DIR}")
endif()
target_compile_definitions(ws-peers PRIVATE HAS_BOOST=$<BOOL:${WARPSPEED_BOOST_INCLUDE_DIR}>)
