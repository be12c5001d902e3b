-- POSTs each line of a file to one path, over and over. Arguments: the path, the file.
local requests, last = {}, 0

function init(arguments)
  for body in io.lines(arguments[2]) do
    table.insert(requests, wrk.format("POST", arguments[1], nil, body))
  end
end

function request()
  last = last % #requests + 1
  return requests[last]
end
