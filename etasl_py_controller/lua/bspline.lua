-- B-splines of expressions. The end knots are given `degree` times each, so there are #knots - degree + 1 control points.
local bspline = {}

function bspline.linspace(first, last, count)
    local values = {}
    for index = 1, count do values[index] = first + (last - first) * (index - 1) / (count - 1) end
    return values
end

function bspline.augknots(knots, degree)
    local longer = {unpack(knots)}
    for _ = 2, degree do
        table.insert(longer, 1, knots[1])
        table.insert(longer, knots[#knots])
    end
    return longer
end

-- De Boor's algorithm, for the piece that begins at the knot with the number `piece`.
local function on_piece(s, knots, points, degree, piece)
    local values = {unpack(points, piece - degree + 1, piece + 1)}
    for level = 1, degree do
        for index = degree, level, -1 do
            local from, to = knots[piece - degree + index], knots[piece + 1 + index - level]
            values[index + 1] = values[index] + (s - from) / (to - from) * (values[index + 1] - values[index])
        end
    end
    return values[degree + 1]
end

function bspline.generate_spline(s, knots, points, degree)
    if #points ~= #knots - degree + 1 then
        error("give this spline " .. #knots - degree + 1 .. " control points, not " .. #points .. ".", 2)
    end
    local value
    for piece = degree, #knots - degree do
        if degree == 0 or knots[piece] < knots[piece + 1] then
            local here = on_piece(s, knots, points, degree, piece)
            value = value and conditional(s - knots[piece], here, value) or here
        end
    end
    return constant(value)
end

function bspline.generate_spline_d(s, knots, points, degree)
    local slopes = {}
    for index = 1, #points - 1 do
        slopes[index] = (points[index + 1] - points[index]) * (degree / (knots[index + degree] - knots[index]))
    end
    return bspline.generate_spline(s, {unpack(knots, 2, #knots - 1)}, slopes, degree - 1)
end

return bspline
