-- power --sum EXPONENT COUNT, on 64-bit integers.
local lines = {}

local function power(n, x)
  if n == 0 then return "1" end
  if n == 1 then return x end
  if n % 2 == 1 then return ("(%s * %s)"):format(x, power(n - 1, x)) end
  lines[#lines + 1] = ("local x%d = %s * %s"):format(n, x, x)
  return power(n / 2, "x" .. n)
end

local result = power(tonumber(arg[2]), "x")
local sum = assert(load(([[
  local last, total = ..., 0ULL
  for i = 1, last do local x = 0ULL + i %s total = total + %s end
  return total]]):format(table.concat(lines, " "), result)))
print(("%.0f"):format(tonumber(sum(tonumber(arg[3])) % 0x100000000ULL)))
