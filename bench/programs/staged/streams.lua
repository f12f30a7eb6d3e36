-- streams range FIRST LAST STEP... sum, for the steps that the benchmark uses.
local names = 0
local function fresh() names = names + 1 return "v" .. names end

local function range(first, last)
  return function(wanted, yield)
    local x = fresh()
    return ("for %s = %s, %s do if not (%s) then break end %s end"):format(x, first, last, wanted, yield(x))
  end
end

local function map(template, s)
  return function(wanted, yield)
    return s(wanted, function(x)
      local y = fresh()
      return ("local %s = %s %s"):format(y, template:gsub("X", x), yield(y))
    end)
  end
end

local function filter(template, s)
  return function(wanted, yield)
    return s(wanted, function(x) return ("if %s then %s end"):format(template:gsub("X", x), yield(x)) end)
  end
end

local function upto(s)
  return function(wanted, yield) return s(wanted, function(x) return range(1, x)(wanted, yield) end) end
end

local function take(n, s)
  return function(wanted, yield)
    local left = fresh()
    local function counted(x) return ("%s = %s - 1 %s"):format(left, left, yield(x)) end
    return ("local %s = %s %s"):format(left, n, s(("%s and %s > 0"):format(wanted, left), counted))
  end
end

local s, at = range(arg[2], arg[3]), 3
local function word() at = at + 1 return arg[at] end
for step in word do
  if step == "add" then s = map("X + " .. word(), s)
  elseif step == "mul" then s = map("X * " .. word(), s)
  elseif step == "mod" then s = map("X % " .. word(), s)
  elseif step == "square" then s = map("X * X", s)
  elseif step == "even" then s = filter("band(X, 1) == 0", s)
  elseif step == "odd" then s = filter("band(X, 1) == 1", s)
  elseif step == "upto" then s = upto(s)
  elseif step == "take" then s = take(word(), s)
  else assert(step == "sum") end
end
local loop = s("true", function(x) return "total = total + " .. x end)
print(("%.0f"):format(assert(load("local band, total = bit.band, 0 " .. loop .. " return total"))()))
