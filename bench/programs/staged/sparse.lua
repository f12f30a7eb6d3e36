-- sparse MATRIX STEPS, for a general matrix with its entries in order. The rows are unrolled, ten to
-- a function, since a trace can keep only so many loaded values.
local ffi = require("ffi")
jit.opt.start("maxmcode=8192", "maxirconst=10000", "maxrecord=40000")
local size, rows = nil, {}
for line in io.lines(arg[1]) do
  local row, column, value = line:match("^(%d+) (%d+) (%S+)")
  if row and not size then
    size = tonumber(row)
    for i = 1, size do rows[i] = {} end
  elseif row then
    table.insert(rows[tonumber(row)], ("%s * x[%d]"):format(value, column - 1))
  end
end

local parts = {}
for first = 1, size, 10 do
  local lines = { "local x, y = ... return function()" }
  for row = first, math.min(size, first + 9) do
    lines[#lines + 1] = ("y[%d] = %s"):format(row - 1, #rows[row] == 0 and "0" or table.concat(rows[row], " + "))
  end
  parts[#parts + 1] = table.concat(lines, "\n") .. " end"
end

local x, y, largest, sum = ffi.new("double[?]", size, 1), ffi.new("double[?]", size), 0, 0
for i, source in ipairs(parts) do parts[i] = assert(load(source))(x, y) end
for _ = 1, tonumber(arg[2]) do
  for i = 1, #parts do parts[i]() end
  largest = 0
  for i = 0, size - 1 do
    if math.abs(y[i]) > math.abs(largest) then largest = y[i] end
  end
  local factor = largest == 0 and 0 or 1 / largest
  for i = 0, size - 1 do x[i] = factor * y[i] end
end
for i = 0, size - 1 do sum = sum + x[i] end
print(("eigenvalue %.6f\nsum of the eigenvector %.6f"):format(largest, sum))
