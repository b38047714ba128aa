# Draws docs/*.svg from the results of the benchmarks. Run by `make plots`.
# core.svg needs results from a processor with AVX-512.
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
rows(name) = sprintf("< awk -F'[/,]' '/^\"%s\\/10000000\\// { print $4, $(NF - 1) }' core.csv", name)
flat(name) = rows(name)." | awk '{ print 1, $2; print 100000, $2 }'"
plot flat('std_sort\/scalar') with lines lt 4 title 'std::sort', \
     rows('nth_element\/scalar') with linespoints lt 2 title 'std::nth_element', \
     flat('vqsort\/AVX-512') with lines lt 5 title 'VQSort', \
     rows('quickselect\/AVX-512') with linespoints lt 3 title 'multi-quickselect', \
     rows('funnelselect\/AVX-512') with linespoints lt 1 title 'funnelselect'

set terminal svg size 760,760 font 'sans,12' background 'white'
set output docs.'/queries.svg'
set title 'Queries on the tables runs (blue) and spans (green)' noenhanced
unset logscale
unset ylabel
unset key
set grid xtics noytics
set xlabel 'speed-up of unchanged percentile_cont calls' noenhanced
set xrange [0:*]
set yrange [*:*] reverse
set autoscale yfix
set ytics scale 0
set offsets 0, graph 0.08, 0.3, 0.3
set arrow from 1, graph 0 to 1, graph 1 nohead lt 4 front
set datafile separator '\t'
# The third column is the bar's colour: the first for the table runs, and the third for spans.
queries = "< awk -F'\t' -v OFS='\t' '/^(scans|joins|aggregates|spans)\\// { print $1, $6, ($1 ~ /^spans/ ? 3 : 1) }' queries.tsv"
plot queries using 2:0:(0):2:($0 - 0.35):($0 + 0.35):3:ytic(trim(strcol(1))) with boxxyerror lc variable fill solid noborder, \
     queries using 2:0:(strcol(2).'×') with labels left offset 0.5, 0
