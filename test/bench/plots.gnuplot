# Draws docs/*.svg from the results of the benchmarks. Run by `make plots`.
set terminal svg size 760,380 font 'sans,12' background 'white'
set border 3
set tics nomirror noenhanced
set grid
set key noenhanced
set linetype 1 lc rgb '#0072b2' lw 2 pt 7 ps 0.6
set linetype 2 lc rgb '#d55e00' lw 2 pt 5 ps 0.6
set linetype 3 lc rgb '#009e73' lw 2 pt 9 ps 0.7
set linetype 4 lc rgb '#777777' lw 2 pt 13 ps 0.7
set linetype 5 lc rgb '#cc79a7' lw 2 pt 11 ps 0.7

set output docs.'/core.svg'
set title 'Selection among 10,000,000 keys'
set xlabel 'ranks'
set ylabel 'ns per key'
set logscale xy
set xrange [1:100000]
set key outside right
rows(name) = sprintf("< awk -F'[/,]' '/^\"%s\\/10000000\\// { print $4, $NF }' core.csv", name)
flat(name) = rows(name)." | awk '{ print 1, $2; print 100000, $2 }'"
plot flat('std_sort\/scalar') with lines lt 4 title 'std::sort', \
     rows('nth_element\/scalar') with linespoints lt 2 title 'std::nth_element', \
     flat('vqsort\/AVX-512') with lines lt 5 title 'VQSort', \
     rows('quickselect\/AVX-512') with linespoints lt 3 title 'multi-quickselect', \
     rows('funnelselect\/AVX-512') with linespoints lt 1 title 'funnelselect'

set terminal svg size 760,520 font 'sans,12' background 'white'
set output docs.'/queries.svg'
set title 'Time of a query, as a multiple of its floor'
unset logscale
unset ylabel
set xlabel 'times the floor'
set xrange [0:*]
set yrange [:] reverse
set offsets 0, 0, 0.5, 0.5
set key outside top center horizontal
set datafile separator '\t'
compared = "< awk -F'\\t' '!/^#/ && $5 != \"-\"' queries.tsv"
plot compared using 4:0:ytic(trim(strcol(1))) with points lt 1 ps 0.9 title 'multiselect', \
     compared using ($5 / $2):0 with points lt 2 ps 0.9 title 'built-in'
