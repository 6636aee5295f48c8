-- For wrk: posts the lines of a file in turn, and prints the requests, the seconds, their 99th percentile and the failures.
local bodies, turn = {}, 0

function init(arguments)
  for line in io.lines(arguments[1]) do
    bodies[#bodies + 1] = wrk.format("POST", nil, {["Content-Type"] = "application/json"}, line)
  end
end

function request()
  turn = turn % #bodies + 1
  return bodies[turn]
end

function done(all, latency)
  local failed = all.errors.status + all.errors.read + all.errors.write + all.errors.timeout
  print(all.requests, all.duration / 1e6, latency:percentile(99) / 1e6, failed)
end
