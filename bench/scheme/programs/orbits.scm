;;; Bodies under gravity, with immutable vectors: every operation allocates a flonum.
;;; Prints: 346525

(define (combine u scale v)
  (vector (+ (vector-ref u 0) (* scale (vector-ref v 0)))
          (+ (vector-ref u 1) (* scale (vector-ref v 1)))))

(define (norm v)
  (sqrt (+ (* (vector-ref v 0) (vector-ref v 0)) (* (vector-ref v 1) (vector-ref v 1)))))

;; A body is (position . velocity), and is drawn to a fixed sun.
(define (advance body)
  (let* ((distance (norm (car body)))
         (pull (/ -0.001 (* distance (* distance distance))))
         (velocity (combine (cdr body) pull (car body))))
    (cons (combine (car body) 0.001 velocity) velocity)))

(define (make-bodies count)
  (if (= count 0)
      '()
      (cons (cons (vector (+ 1.0 (* count 0.01)) 0.0) (vector 0.0 0.6)) (make-bodies (- count 1)))))

(do ((step 0 (+ step 1)) (bodies (make-bodies 200) (map advance bodies)))
    ((= step 10000)
     (display (inexact->exact (round (* 1000 (apply + (map norm (map car bodies)))))))
     (newline)))
